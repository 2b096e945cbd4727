#include <bidomain_dg/io/record.h>

#include <bidomain_dg/io/bytes.h>

namespace bidomain_dg {
namespace {
enum class Type : std::uint8_t { text = 0, number = 1, numbers = 2 };
} // namespace

template <typename T>
const T &Record::get(const std::string &name) const {
  const auto found = values_.find(name);
  if (found == values_.end() || !std::holds_alternative<T>(found->second))
    throw input_error("the checkpoint lacks '" + name +
                      "', so it belongs to another kind of run. Start this case afresh.");
  return std::get<T>(found->second);
}

const std::string &Record::text(const std::string &name) const {
  return get<std::string>(name);
}

double Record::number(const std::string &name) const {
  return get<double>(name);
}

const std::vector<double> &Record::numbers(const std::string &name) const {
  return get<std::vector<double>>(name);
}

std::string Record::to_bytes() const {
  std::string bytes;
  for (const auto &[name, value] : values_) {
    put_list(bytes, name);
    if (const auto *text = std::get_if<std::string>(&value)) {
      put(bytes, Type::text);
      put_list(bytes, *text);
    } else if (const auto *number = std::get_if<double>(&value)) {
      put(bytes, Type::number);
      put(bytes, *number);
    } else {
      put(bytes, Type::numbers);
      put_list(bytes, std::get<std::vector<double>>(value));
    }
  }
  return bytes;
}

Record Record::from_bytes(std::string_view bytes) {
  Record record;
  for (ByteReader reader(bytes); !reader.at_end();) {
    const auto name = reader.get_list<std::string>();
    const auto type = reader.get<Type>();
    if (type == Type::text)
      record.set_text(name, reader.get_list<std::string>());
    else if (type == Type::number)
      record.set_number(name, reader.get<double>());
    else if (type == Type::numbers)
      record.set_numbers(name, reader.get_list<std::vector<double>>());
    else
      throw input_error("a stored value has an unknown type");
  }
  return record;
}

} // namespace bidomain_dg
