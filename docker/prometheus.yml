global:
  scrape_interval: 5s

scrape_configs:
  - job_name: spillway
    static_configs:
      # The second is down unless the profile `remote` is on.
      - targets: ["spillway:9121", "spillway-remote:9122"]
