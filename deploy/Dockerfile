# One image for the Prefect server, the Dask scheduler and workers, and `catdfa serve`, so that
# their versions always agree. From the repository's root: docker build -f deploy/Dockerfile .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY catdfa catdfa
RUN python -m venv /opt/catdfa \
    && /opt/catdfa/bin/pip install --no-cache-dir -c constraints.txt ".[s3]"

FROM python:3.11-slim
RUN useradd --create-home --uid 1000 catdfa && install -d -o catdfa /runs
COPY --from=build /opt/catdfa /opt/catdfa
ENV PATH=/opt/catdfa/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/home/catdfa/.cache/numba \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false
USER catdfa
WORKDIR /home/catdfa
CMD ["catdfa", "--help"]
