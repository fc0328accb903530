"""The monitor: readings as they come, from a file, a pipe or MQTT."""
