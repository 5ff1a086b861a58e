# One node on SQLite: SBETC_API_KEY=... docker compose -f deploy/compose.yaml up -d
services:
  sbetc:
    image: ${SBETC_IMAGE:-sbetc}
    build: ..
    command: [serve]
    environment:
      SBETC_API_KEY: ${SBETC_API_KEY:?choose an API key}
    ports: ["${SBETC_PUBLISH:-127.0.0.1:8080}:8080"]
    volumes: ["data:/data"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

volumes:
  data:
