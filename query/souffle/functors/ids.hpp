#pragma once

#include "query/souffle/lower/ids.hpp"
