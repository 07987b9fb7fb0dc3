"""What sites and the centre say to each other over MQTT, and how they reach the broker."""
