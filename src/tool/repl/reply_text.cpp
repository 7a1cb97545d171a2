#include "tool/repl/reply_text.h"

#include <string_view>

#include <fmt/core.h>

#include "base/text/text.h"

namespace spillway {
namespace {

using ReplyType = embed::Reply::Type;

std::string_view TruthText(const embed::Reply& reply) {
  return reply.integer != 0 ? "(true)" : "(false)";
}

bool TakesManyLines(const embed::Reply& reply) {
  if (reply.elements.empty()) return false;
  return reply.elements.size() > (reply.type == ReplyType::kMap ? 2 : 1) ||
         TakesManyLines(reply.elements.back());
}

void Annotate(const embed::Reply& reply, size_t indent, std::string& out);

void AnnotateElements(const embed::Reply& reply, std::string_view kind, char mark, size_t indent,
                      std::string& out) {
  const size_t step = reply.type == ReplyType::kMap ? 2 : 1;
  const size_t count = reply.elements.size() / step;
  if (count == 0) out += fmt::format("(empty {})", kind);
  const size_t digits = std::to_string(count).size();
  const size_t inner = indent + digits + 2;
  for (size_t i = 0; i < count; ++i) {
    if (i != 0) out += '\n' + std::string(indent, ' ');
    out += fmt::format("{:>{}}{} ", i + 1, digits, mark);
    Annotate(reply.elements[i * step], inner, out);
    if (step == 1) continue;
    out += " => ";
    const embed::Reply& value = reply.elements[i * step + 1];
    if (TakesManyLines(value)) out += '\n' + std::string(inner, ' ');
    Annotate(value, inner, out);
  }
}

void Annotate(const embed::Reply& reply, size_t indent, std::string& out) {
  switch (reply.type) {
    case ReplyType::kNull:
      out += "(nil)";
      break;
    case ReplyType::kStatus:
      out += OneLine(reply.text);
      break;
    case ReplyType::kVerbatim:
      out += reply.text;
      break;
    case ReplyType::kError:
      out += "(error) " + OneLine(reply.text);
      break;
    case ReplyType::kString:
      out += Quoted(reply.text);
      break;
    case ReplyType::kInteger:
      out += fmt::format("(integer) {}", reply.integer);
      break;
    case ReplyType::kBoolean:
      out += TruthText(reply);
      break;
    case ReplyType::kDouble:
      out += "(double) " + reply.text;
      break;
    case ReplyType::kBigNumber:
      out += "(big number) " + OneLine(reply.text);
      break;
    case ReplyType::kArray:
      return AnnotateElements(reply, "array", ')', indent, out);
    case ReplyType::kSet:
      return AnnotateElements(reply, "set", '~', indent, out);
    case ReplyType::kMap:
      return AnnotateElements(reply, "hash", '#', indent, out);
    case ReplyType::kPush:
      return AnnotateElements(reply, "push", ')', indent, out);
  }
}

}  // namespace

std::string AnnotatedText(const embed::Reply& reply) {
  std::string text;
  Annotate(reply, 0, text);
  return text;
}

std::string RawText(const embed::Reply& reply) {
  if (reply.type == ReplyType::kInteger) return std::to_string(reply.integer);
  if (reply.type == ReplyType::kBoolean) return std::string(TruthText(reply));
  if (reply.type == ReplyType::kError) return reply.text + '\n';
  std::string text = reply.text;
  for (size_t i = 0; i < reply.elements.size(); ++i) {
    if (i != 0) text += reply.type == ReplyType::kMap && i % 2 == 1 ? ' ' : '\n';
    text += RawText(reply.elements[i]);
  }
  return text;
}

}  // namespace spillway
