"""The process beside the scan: journal, MQTT, metrics, logs and the control socket."""
