#include "query/souffle/foreign/foreign_call.hpp"

#include <ffi.h>

namespace associon::query::souffle {
namespace {

template <class Word>
class WordCall final : public ForeignCall {
 public:
  WordCall(void (*address)(), const Signature& signature, Words<Word>& words)
      : address_(address), signature_(signature), words_(words) {
    if (signature.stateful) types_.assign(2, &ffi_type_pointer);
    for (const Type* parameter : signature.parameters) types_.push_back(c_type(*parameter));
    if (ffi_prep_cif(&interface_, FFI_DEFAULT_ABI, types_.size(), c_type(*signature.result), types_.data()) != FFI_OK) {
      throw storage::Error(storage::Fault::Data, "libffi cannot make a call of this type");
    }
  }

  matcher::Scalar run(std::span<const matcher::Scalar> operands, storage::Dictionary& dictionary) override {
    absl::InlinedVector<Slot, 8> slots;
    if (signature_.stateful) {
      slots.push_back({.pointer = static_cast<SouffleSymbols<Word>*>(&words_.symbols())});
      slots.push_back({.pointer = static_cast<SouffleRecords<Word>*>(&words_)});
    }
    for (std::size_t i = 0; i < operands.size(); ++i) {
      const Type& type = *signature_.parameters[i];
      const Word word = words_.word_of(operands[i], type);
      slots.push_back(is_text(type) ? Slot{.pointer = words_.symbols().decode(word).c_str()} : Slot{.word = word});
    }
    absl::InlinedVector<void*, 8> arguments;
    for (Slot& slot : slots) arguments.push_back(&slot);

    Slot returned{};
    ffi_call(&interface_, address_, &returned, arguments.data());
    const Type& type = *signature_.result;
    if (!is_text(type))
      return words_.value_of(is_real(type) ? returned.word : static_cast<Word>(returned.widened), type);
    if (returned.pointer == nullptr) throw storage::Error(storage::Fault::Data, "it returned a null pointer");
    return matcher::Scalar::of_id(dictionary, dictionary.name(static_cast<const char*>(returned.pointer)));
  }

 private:
  static constexpr bool kWide = sizeof(Word) == sizeof(std::int64_t);

  // libffi widens an integer result.
  union Slot {
    ffi_arg widened;
    Word word;
    const void* pointer;
  };

  bool is_text(const Type& type) const { return !signature_.stateful && type.sort == Sort::Symbol; }
  bool is_real(const Type& type) const { return !signature_.stateful && type.sort == Sort::Float; }

  ffi_type* c_type(const Type& type) const {
    if (is_text(type)) return &ffi_type_pointer;
    if (is_real(type)) return kWide ? &ffi_type_double : &ffi_type_float;
    if (!signature_.stateful && type.sort == Sort::Unsigned) return kWide ? &ffi_type_uint64 : &ffi_type_uint32;
    return kWide ? &ffi_type_sint64 : &ffi_type_sint32;
  }

  void (*address_)();
  const Signature& signature_;
  Words<Word>& words_;
  std::vector<ffi_type*> types_;
  ffi_cif interface_{};
};

}  // namespace

template <class Word>
std::unique_ptr<ForeignCall> ForeignCall::make(void (*address)(), const Signature& signature, Words<Word>& words) {
  return std::make_unique<WordCall<Word>>(address, signature, words);
}

template std::unique_ptr<ForeignCall> ForeignCall::make(void (*)(), const Signature&, Words<std::int32_t>&);
template std::unique_ptr<ForeignCall> ForeignCall::make(void (*)(), const Signature&, Words<std::int64_t>&);

}  // namespace associon::query::souffle
