"""A whole simulated line on loopback: fields, supervisors, a broker and the centre."""
