# The service with its Neo4j. Set the three secrets, in the environment or in docker/.env, then:
#   docker compose -f docker/compose.yaml up --build
name: polygen

services:
  neo4j:
    image: neo4j:5.26.30-community
    # The image's own NEO4J_AUTH cannot hold a password with a slash.
    user: neo4j
    init: true
    entrypoint:
      - bash
      - -c
      - neo4j-admin dbms set-initial-password -- "$$FIRST_PASSWORD" && exec /startup/docker-entrypoint.sh neo4j
    environment:
      FIRST_PASSWORD: ${NEO4J_PASSWORD:?set NEO4J_PASSWORD to 8 characters or more}
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_dbms_security_allow__csv__import__from__file__urls: "false"
      NEO4J_server_memory_heap_max__size: ${POLYGEN_HEAP:-4g}
      NEO4J_server_memory_pagecache_size: 512m
    ports:
      - 127.0.0.1:7474:7474 # Neo4j Browser
      - 127.0.0.1:7687:7687
    volumes:
      - graph:/data
    healthcheck:
      test: [CMD, wget, --quiet, --spider, "http://localhost:7474"]
      interval: 5s
      retries: 60
    restart: unless-stopped

  polygen:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_USERNAME: neo4j
      NEO4J_PASSWORD: ${NEO4J_PASSWORD:?set NEO4J_PASSWORD to 8 characters or more}
      POLYGEN_READ_TOKEN: ${POLYGEN_READ_TOKEN:?set POLYGEN_READ_TOKEN to 16 characters or more}
      POLYGEN_WRITE_TOKEN: ${POLYGEN_WRITE_TOKEN:?set POLYGEN_WRITE_TOKEN to 16 characters or more}
    ports:
      - 127.0.0.1:8000:8000
    volumes:
      - files:/home/polygen
    depends_on:
      neo4j:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://localhost:8000/health')"]
      interval: 30s
    restart: unless-stopped

volumes:
  graph:
  files:
