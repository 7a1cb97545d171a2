"""The tests of the Python libraries, and of redis-cli."""
