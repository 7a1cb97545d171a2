#pragma once

#include "engine/key.h"
#include "types/list/list.h"

namespace spillway {

constexpr KeyEvent PushEvent(ListEnd end) {
  return {EventClass::kList, end == ListEnd::kFront ? "lpush" : "rpush"};
}

constexpr KeyEvent PopEvent(ListEnd end) {
  return {EventClass::kList, end == ListEnd::kFront ? "lpop" : "rpop"};
}

}  // namespace spillway
