# A centre and its broker, to try on one machine: both ports are bound to its loopback address.
# For a real line, give the broker deploy/mosquitto's settings and the centre a certificate.
#
#   docker compose up -d
#   docker compose exec centre pnsup centre add-user /etc/pnsup/centre.toml ana --role admin
services:
  broker:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro

  centre:
    build:
      context: ../..
      dockerfile: deploy/container/Containerfile
    restart: unless-stopped
    depends_on: [broker]
    ports: ["127.0.0.1:8080:8080"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    volumes:
      - ./centre.toml:/etc/pnsup/centre.toml:ro
      - centre:/var/lib/pnsup

volumes:
  centre:
