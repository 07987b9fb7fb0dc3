global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: pnsup-site
    static_configs:
      - targets: ["127.0.0.1:9108"]  # each site's [http] listen

  - job_name: pnsup-centre
    authorization:
      # pnsup centre add-token CENTRE prometheus --role viewer > centre.token
      credentials_file: centre.token
    static_configs:
      - targets: ["127.0.0.1:8080"]
