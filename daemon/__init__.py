"""The controller: configuration, acquisition, the store, MQTT and the command line."""
