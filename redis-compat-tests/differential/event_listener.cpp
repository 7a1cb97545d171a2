#include "differential/event_listener.h"

#include <stdexcept>

namespace spillway::compat {

EventListener::EventListener(const Server& server) : client_(server.Connect()) {
  for (const char* line : {"CONFIG SET notify-keyspace-events KEAmnocSTIV", "PSUBSCRIBE __*"}) {
    if (const Reply reply = client_(line); reply.is_error()) throw std::runtime_error(reply.text);
  }
}

std::vector<std::string> EventListener::Take() {
  std::vector<std::string> events;
  for (Reply reply = client_("PING"); reply[0].text != "pong"; reply = client_.Read()) {
    events.push_back(reply[2].text + " " + reply[3].text);
  }
  return events;
}

}  // namespace spillway::compat
