#include "query/souffle/io/codecs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "query/souffle/functors/numerals.hpp"
#include "storage/value/text.hpp"
#include "storage/value/text_limit.hpp"

// A list is a record nested as deeply as the list is long, so nothing here recurses.
namespace associon::query::souffle {
namespace {

using storage::Dictionary;
using storage::Id;
using storage::Kind;

// Nothing if it is a number that a word cannot hold.
std::optional<Id> in_word(Id value, Sort sort, unsigned word_size, Dictionary& dictionary) {
  if (word_size == 64 || storage::kind_of(value) != Kind::Number) return value;
  if (sort == Sort::Signed && storage::is_small(value)) return value;
  const std::optional<storage::Number> number = in_32_bits(dictionary.number_of(value), sort);
  return number ? std::optional(dictionary.number(*number)) : std::nullopt;
}

class Reader {
 public:
  Reader(std::string_view text, Dictionary& dictionary, unsigned word_size)
      : rest_(text), dictionary_(dictionary), word_size_(word_size) {}

  std::optional<Id> read(const Type& type) {
    bool good = start(type);
    while (good && !open_.empty()) {
      Open& open = open_.back();
      if (open.next == open.fields->size()) {
        good = finish();
      } else {
        good = (open.next == 0 || take(",")) && start(*(*open.fields)[open.next++].type);
      }
    }
    skip_blanks();
    return good && rest_.empty() ? std::optional(values_.back()) : std::nullopt;
  }

 private:
  struct Open {
    const std::vector<Field>* fields;
    std::size_t first_value;
    std::string_view enders;  // a comma and the closing bracket
    std::size_t next = 0;
  };

  void skip_blanks() { rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size())); }

  bool take(std::string_view token) {
    skip_blanks();
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  std::string_view take_until(std::string_view enders) {
    const std::string_view taken = rest_.substr(0, rest_.find_first_of(enders));
    rest_.remove_prefix(taken.size());
    return taken;
  }

  bool push(Id value) {
    values_.push_back(value);
    return true;
  }

  bool start(const Type& type) {
    if (type.sort == Sort::Algebraic) return start_branch(type);
    if (type.sort == Sort::Symbol)
      return take("\"") ? quoted_symbol() : push(dictionary_.name(take_until(open_.back().enders)));
    if (type.sort != Sort::Record) {
      const std::optional<storage::Number> number = take_number(rest_, type.sort);
      const auto value =
          number ? in_word(dictionary_.number(*number), type.sort, word_size_, dictionary_) : std::nullopt;
      return value && push(*value);
    }
    if (take(kNil)) return push(dictionary_.name(kNil));
    open_.push_back({&type.fields, values_.size(), ",]"});
    return take("[");
  }

  bool start_branch(const Type& type) {
    const Branch* branch = take("$") ? type.find_branch(take_until("(,]) \t\r\n")) : nullptr;
    if (branch == nullptr) return false;
    if (!branch->fields.empty()) open_.push_back({&branch->fields, values_.size(), ",)"});
    push(dictionary_.name(branch->name));
    return branch->fields.empty() ? !take("(") || take(")") : take("(");
  }

  bool quoted_symbol() {
    std::string text(take_until("\"\\"));
    while (rest_.size() > 1 && rest_[0] == '\\') {
      text += rest_[1];
      rest_.remove_prefix(2);
      text += take_until("\"\\");
    }
    return take("\"") && push(dictionary_.name(text));
  }

  bool finish() {
    const Open open = open_.back();
    open_.pop_back();
    const Id tuple = dictionary_.tuple(std::span(values_).subspan(open.first_value));
    values_.resize(open.first_value);
    return take(open.enders.substr(1)) && push(tuple);
  }

  std::string_view rest_;
  Dictionary& dictionary_;
  unsigned word_size_;
  std::vector<Open> open_;
  std::vector<Id> values_;
};

// A statement can store any value in an input relation.
[[noreturn]] void refuse_value(const Dictionary& dictionary, Id value, const Type& type) {
  throw storage::Error(storage::Fault::Data,
                       fmt::format("{} is not of type `{}`", storage::value_text(dictionary, value), type.name));
}

storage::Row record_fields(const Dictionary& dictionary, Id value, const Type& type) {
  if (storage::kind_of(value) != Kind::Tuple || dictionary.parts(value).size() != type.fields.size()) {
    refuse_value(dictionary, value, type);
  }
  return dictionary.parts(value);
}

class Writer {
 public:
  Writer(std::string& out, const Dictionary& dictionary, bool quote, unsigned word_size)
      : out_(out), dictionary_(dictionary), quote_(quote), digits_(word_size == 32 ? 9 : 17) {}

  void write(Id value, const Type& type) {
    storage::TextLimit limit(out_, dictionary_, value);
    start(value, type);
    while (!open_.empty()) {
      limit.check();
      Open& open = open_.back();
      const std::size_t field = open.next++;
      if (field == open.values.size()) {
        out_ += open.closer;
        open_.pop_back();
        continue;
      }
      if (field > 0) out_ += ", ";
      start(open.values[field], *(*open.fields)[field].type);
    }
  }

 private:
  struct Open {
    const std::vector<Field>* fields;
    storage::Row values;
    char closer;
    std::size_t next = 0;
  };

  void start(Id value, const Type& type) {
    const Kind kind = storage::kind_of(value);
    if (type.sort == Sort::Algebraic) {
      start_branch(value, type);
    } else if (type.sort == Sort::Record && kind == Kind::Name && dictionary_.text(value) == kNil) {
      out_ += kNil;
    } else if (type.sort == Sort::Record) {
      open_.push_back({&type.fields, record_fields(dictionary_, value, type), ']'});
      out_ += '[';
    } else if (kind != (type.sort == Sort::Symbol ? Kind::Name : Kind::Number)) {
      refuse_value(dictionary_, value, type);
    } else if (kind == Kind::Name) {
      symbol(dictionary_.text(value));
    } else {
      const auto append = [&](auto number) {
        type.sort == Sort::Float
            ? fmt::format_to(std::back_inserter(out_), "{:.{}g}", static_cast<double>(number), digits_)
            : fmt::format_to(std::back_inserter(out_), "{}", number);
      };
      std::visit(append, dictionary_.number_of(value));
    }
  }

  void start_branch(Id value, const Type& type) {
    const storage::Row parts =
        storage::kind_of(value) == Kind::Tuple ? dictionary_.parts(value) : storage::Row(&value, 1);
    const bool named = !parts.empty() && storage::kind_of(parts[0]) == Kind::Name;
    const Branch* branch = named ? type.find_branch(dictionary_.text(parts[0])) : nullptr;
    if (branch == nullptr || branch->fields.size() + 1 != parts.size()) refuse_value(dictionary_, value, type);
    out_ += '$';
    out_ += branch->name;
    if (branch->fields.empty()) return;
    out_ += '(';
    open_.push_back({&branch->fields, parts.subspan(1), ')'});
  }

  void symbol(std::string_view text) {
    if (!quote_) {
      out_ += text;
      return;
    }
    out_ += '"';
    for (const char letter : text) {
      if (letter == '"') out_ += '\\';
      out_ += letter;
    }
    out_ += '"';
  }

  std::string& out_;
  const Dictionary& dictionary_;
  bool quote_;
  int digits_;  // that tell any two floats apart
  std::vector<Open> open_;
};

}  // namespace

class Codecs::TypeCodec final : public storage::Codec {
 public:
  TypeCodec(const Type& type, const Codecs& codecs) : type_(type), codecs_(codecs), dictionary_(codecs.dictionary_) {}

  std::optional<Id> parse(std::string_view text) const override {
    return Reader(text, dictionary_, codecs_.word_size_).read(type_);
  }
  void print(std::string& out, Id value, bool quote_names) const override {
    Writer(out, dictionary_, quote_names, codecs_.word_size_).write(value, type_);
  }
  std::span<const storage::Column> fields() const override { return columns; }
  Id nil() const override { return dictionary_.name(kNil); }
  Id pack(storage::Row fields) const override {
    std::vector<Id> fitted(fields.begin(), fields.end());
    codecs_.fit(fitted, type_.fields);
    return dictionary_.tuple(fitted);
  }
  storage::Row unpack(Id record) const override { return record_fields(dictionary_, record, type_); }

  std::vector<storage::Column> columns;

 private:
  const Type& type_;
  const Codecs& codecs_;
  Dictionary& dictionary_;
};

Codecs::Codecs(Dictionary& dictionary, unsigned word_size, bool writes_text)
    : dictionary_(dictionary), word_size_(word_size), spells_floats_(writes_text && word_size == 32) {}
Codecs::~Codecs() = default;

void Codecs::fit(std::span<Id> rows, const std::vector<Field>& fields) const {
  for (std::size_t i = 0; i < rows.size() && word_size_ == 32; ++i) {
    const Field& field = fields[i % fields.size()];
    const std::optional<Id> value = in_word(rows[i], field.type->sort, word_size_, dictionary_);
    if (!value) {
      throw storage::Error(storage::Fault::Data, fmt::format("{} in `{}` does not fit 32 bits",
                                                             storage::value_text(dictionary_, rows[i]), field.name));
    }
    rows[i] = *value;
  }
}

std::vector<storage::Column> Codecs::columns(const std::vector<Field>& fields) {
  std::vector<storage::Column> columns = shallow_columns(fields);
  while (!unfinished_.empty()) {
    const Type* type = unfinished_.back();
    unfinished_.pop_back();
    TypeCodec& codec = *codecs_.at(type);
    codec.columns = shallow_columns(type->fields);
  }
  return columns;
}

std::vector<storage::Column> Codecs::shallow_columns(const std::vector<Field>& fields) {
  using storage::ColumnType;
  constexpr std::array<ColumnType, kSorts> kTypes{ColumnType::Signed, ColumnType::Unsigned, ColumnType::Float,
                                                  ColumnType::Name,   ColumnType::Coded,    ColumnType::Coded};
  std::vector<storage::Column> columns;
  for (const Field& field : fields) {
    const Type* type = field.type;
    columns.push_back({field.name, kTypes[static_cast<unsigned>(type->sort)]});
    if (is_primitive(type->sort) && !(spells_floats_ && type->sort == Sort::Float)) continue;
    std::unique_ptr<TypeCodec>& codec = codecs_[type];
    if (!codec) {
      codec = std::make_unique<TypeCodec>(*type, *this);
      unfinished_.push_back(type);
    }
    columns.back().type = ColumnType::Coded;
    columns.back().codec = codec.get();
  }
  return columns;
}

}  // namespace associon::query::souffle
