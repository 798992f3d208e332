services:
  seqtrial:
    build: .
    restart: unless-stopped
    environment:
      SEQTRIAL_SECRET_KEY: ${SEQTRIAL_SECRET_KEY:-}
      SEQTRIAL_DATABASE_URL: postgresql://seqtrial@database/seqtrial
      SEQTRIAL_PUBLIC_URL: ${SEQTRIAL_PUBLIC_URL:-}
      SEQTRIAL_TRUSTED_PROXIES: ${SEQTRIAL_TRUSTED_PROXIES:-}
      SEQTRIAL_METRICS_TOKEN: ${SEQTRIAL_METRICS_TOKEN:-}
      # Apart from the address, so that any character may be in it.
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      database:
        condition: service_healthy

  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: seqtrial
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - trials:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that sets up a new volume listens on its socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "seqtrial"]
      interval: 5s
      retries: 12

volumes:
  trials:
