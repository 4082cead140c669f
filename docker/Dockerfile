# Build from the repository's root: docker build -f docker/Dockerfile -t polygen-graph .
FROM python:3.12-slim

WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY cypher cypher
COPY polygen_graph polygen_graph
RUN pip install --no-cache-dir ".[postgres]" && useradd --create-home polygen

USER polygen
WORKDIR /home/polygen
ENV NUMBA_CACHE_DIR=/home/polygen/.cache/numba
EXPOSE 8000
ENTRYPOINT ["polygen"]
CMD ["serve", "--host", "0.0.0.0"]
