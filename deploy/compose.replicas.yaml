# Two replicas on PostgreSQL behind nginx:
# SBETC_API_KEY=... POSTGRES_PASSWORD=... docker compose -f deploy/compose.replicas.yaml up -d
x-replica: &replica
  image: ${SBETC_IMAGE:-sbetc}
  command: [serve]
  environment:
    SBETC_API_KEY: ${SBETC_API_KEY:?choose an API key}
    SBETC_STORE: postgres://sbetc@postgres/sbetc
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a database password}
  networks:
    front: {aliases: [replicas]}
    database: {}
  depends_on:
    postgres: {condition: service_healthy}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  replica-a: *replica
  replica-b: *replica

  postgres:
    image: ${POSTGRES_IMAGE:-postgres:15}
    environment:
      POSTGRES_USER: sbetc
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a database password}
    networks: [database]
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=sbetc]
      interval: 2s
      start_period: 60s
    restart: unless-stopped

  proxy:
    image: ${NGINX_IMAGE:-nginx:stable}
    ports: ["${SBETC_PUBLISH:-127.0.0.1:8080}:8080"]
    networks: [front]
    volumes: ["./nginx.conf:/etc/nginx/nginx.conf:ro"]
    depends_on: [replica-a, replica-b]
    restart: unless-stopped

networks:
  front:
  database:
    internal: true

volumes:
  postgres:
