# frozen_string_literal: true

require 'minitest/autorun'
require 'redis'

# What the Ruby tests share.
module Support
  URL = ENV.fetch('REDIS_URL')
  PATIENCE_SECONDS = 60

  def connect(**options)
    Redis.new(url: URL, timeout: PATIENCE_SECONDS, **options)
  end

  def wait_until
    deadline = Time.now + PATIENCE_SECONDS
    until yield
      flunk 'the condition never held' if Time.now > deadline
      sleep 0.02
    end
  end
end
