// The library of foreign_test.py.
#include <souffle/SouffleFunctor.h>
#include <souffle/utility/MiscUtil.h>

#include <atomic>
#include <cstdio>
#include <thread>

using souffle::RamDomain;
using souffle::RecordTable;
using souffle::SymbolTable;

extern "C" {

souffle::RamSigned negated(souffle::RamSigned number) { return -number; }
souffle::RamFloat halved(souffle::RamFloat number) { return number / 2; }

const char* spelled(souffle::RamFloat real, souffle::RamSigned number, souffle::RamUnsigned natural, const char* text) {
  static std::string kept;
  kept = std::to_string(real) + ' ' + std::to_string(number) + ' ' + std::to_string(natural) + ' ' + text;
  return kept.c_str();
}

const char* lost() { return nullptr; }

souffle::RamSigned parsed(const char* text) {
  if (*text < '0' || *text > '9') souffle::fatal("%s is no numeral", text);
  return std::stoi(text);
}

souffle::RamSigned logged(souffle::RamSigned number) {
  std::printf("logged %d\n", static_cast<int>(number));
  return number;
}

// 1 if another call is under way.
souffle::RamSigned overlaps(souffle::RamSigned /*number*/) {
  static std::atomic<int> inside = 0;
  const bool company = ++inside > 1;
  std::this_thread::yield();
  --inside;
  return company ? 1 : 0;
}

RamDomain doubled(SymbolTable* symbols, RecordTable* /*records*/, RamDomain symbol) {
  return symbols->encode(symbols->decode(symbol) + symbols->decode(symbol));
}

RamDomain reversed(SymbolTable* /*symbols*/, RecordTable* records, RamDomain list) {
  RamDomain result = 0;
  for (; list != 0; list = records->unpack(list, 2)[1]) result = records->pack({records->unpack(list, 2)[0], result});
  return result;
}

RamDomain pushed(SymbolTable* /*symbols*/, RecordTable* records, RamDomain list, RamDomain head) {
  return records->pack({head, list});
}

RamDomain forged(SymbolTable* /*symbols*/, RecordTable* /*records*/) { return 12345; }

// Circle {r} becomes Box {r, r}, Box becomes Dot, and Dot becomes Circle {1}.
RamDomain turned(SymbolTable* /*symbols*/, RecordTable* records, RamDomain shape) {
  const RamDomain* parts = records->unpack(shape, 2);
  if (parts[0] == 1) return records->pack({0, records->pack({parts[1], parts[1]})});
  return parts[0] == 0 ? records->pack({2, records->pack({})}) : records->pack({1, 1});
}

// Sets of bits.
RamDomain either(SymbolTable* /*symbols*/, RecordTable* /*records*/, RamDomain a, RamDomain b) { return a | b; }
RamDomain both(SymbolTable* /*symbols*/, RecordTable* /*records*/, RamDomain a, RamDomain b) { return a & b; }
}
