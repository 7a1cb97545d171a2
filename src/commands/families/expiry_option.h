#pragma once

#include <optional>
#include <string_view>

#include "commands/call.h"
#include "commands/families/time_form.h"

namespace spillway {

// The EX, PX, EXAT or PXAT option of a command on strings.
struct ExpiryOption {
  // Takes one, unless another kind was taken before.
  bool Take(ArgumentReader& options) {
    const std::optional<TimeForm> named = TimeForm::OfOption(options.Peek());
    if (!named || (form && form != named) || options.rest().size() < 2) return false;
    options.Next();
    form = named;
    amount = options.Next();
    return true;
  }

  // Nothing if none was taken.
  absl::StatusOr<std::optional<Millis>> Time(const Call& call) const {
    if (!form) return std::optional<Millis>();
    ASSIGN_OR_RETURN(const int64_t number, IntegerArgument(amount));
    const std::optional<Millis> time = form->ToDeadline(number, call.now());
    if (number > 0 && time) return time;
    return InvalidExpireTimeError(call.command().name);
  }

  std::optional<TimeForm> form;
  std::string_view amount;
};

}  // namespace spillway
