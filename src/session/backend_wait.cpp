#include "session/backend_wait.h"

#include <utility>

namespace spillway {

class BackendWait::Alarm final : public Waiter {
 public:
  explicit Alarm(std::shared_ptr<Line> line) : line_(std::move(line)) {}
  Alarm(const Alarm&) = delete;
  Alarm& operator=(const Alarm&) = delete;
  ~Alarm() override {
    const std::lock_guard lock(line_->mutex);
    line_->over = true;
    if (line_->link != nullptr) line_->link->Wake();
  }

  void Fail(const absl::Status&) override {}
  Line& line() { return *line_; }

 private:
  std::shared_ptr<Line> line_;
};

class BackendWait::Witness final : public Waiter {
 public:
  explicit Witness(std::shared_ptr<Alarm> alarm) : alarm_(std::move(alarm)) {}

  void Fail(const absl::Status& why) override {
    const std::lock_guard lock(alarm_->line().mutex);
    alarm_->line().failure.Update(why);
  }

 private:
  std::shared_ptr<Alarm> alarm_;
};

BackendWait::Waiters BackendWait::Begin(ClientLink& link) {
  line_ = std::make_shared<Line>();
  line_->link = &link;
  const auto alarm = std::make_shared<Alarm>(line_);
  return {std::make_shared<Witness>(alarm), alarm};
}

bool BackendWait::pending() const {
  if (line_ == nullptr) return false;
  const std::lock_guard lock(line_->mutex);
  return !line_->over;
}

absl::Status BackendWait::End() {
  const std::shared_ptr<Line> line = std::exchange(line_, nullptr);
  if (line == nullptr) return absl::OkStatus();
  const std::lock_guard lock(line->mutex);
  line->link = nullptr;
  return line->failure;
}

}  // namespace spillway
