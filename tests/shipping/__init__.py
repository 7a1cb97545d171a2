"""The installed programs, the Debian package, the container image and the compose file."""
