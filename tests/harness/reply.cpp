#include "harness/reply.h"

#include <ostream>
#include <stdexcept>

#include "base/text/numbers.h"
#include "base/text/text.h"

namespace spillway::compat {
namespace {

std::string SingleQuoted(std::string_view bytes) {
  std::string text = Quoted(bytes);
  text.front() = text.back() = '\'';
  return text;
}

std::string PrintElements(const Reply& reply) {
  std::string text;
  for (size_t i = 0; i < reply.elements.size(); ++i) {
    if (i > 0) text += reply.type == '%' && i % 2 == 1 ? ": " : ", ";
    text += reply.elements[i].ToString();
  }
  return text;
}

}  // namespace

int64_t Reply::integer() const {
  if (const auto number = ParseInteger(text)) return *number;
  throw std::runtime_error("not an integer: " + ToString());
}

const Reply& Reply::operator[](size_t index) const {
  if (index < elements.size()) return elements[index];
  throw std::runtime_error("no element " + std::to_string(index) + " in " + ToString());
}

const Reply& Reply::Field(std::string_view name) const {
  for (size_t i = 0; i + 1 < elements.size(); i += 2) {
    if (elements[i].text == name) return elements[i + 1];
  }
  throw std::runtime_error("no field " + std::string(name) + " in " + ToString());
}

std::vector<std::string> Reply::Texts() const {
  std::vector<std::string> texts;
  texts.reserve(elements.size());
  for (const Reply& element : elements) texts.push_back(element.text);
  return texts;
}

std::string Reply::ToString() const {
  switch (type) {
    case '$':
      return negative_length ? "nil" : SingleQuoted(text);
    case '=':
      return type + SingleQuoted(text);
    case '*':
      return negative_length ? "nil-array" : "[" + PrintElements(*this) + "]";
    case '~':
    case '>':
      return type + ("[" + PrintElements(*this) + "]");
    case '%':
      return "{" + PrintElements(*this) + "}";
    default:
      return type + text;
  }
}

std::ostream& operator<<(std::ostream& stream, const Reply& reply) {
  return stream << reply.ToString();
}

}  // namespace spillway::compat
