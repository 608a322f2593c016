#pragma once

// All that a stateful functor needs.

#include "RecordTable.h"
#include "SymbolTable.h"
