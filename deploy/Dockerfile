# From the repository's root: docker build --file deploy/Dockerfile --tag leasestream .
ARG PYTHON_IMAGE=python:3.11-slim-bookworm

FROM ${PYTHON_IMAGE} AS build
COPY . /source
RUN python3 -m venv /opt/leasestream \
 && /opt/leasestream/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM ${PYTHON_IMAGE}
COPY --from=build /opt/leasestream /opt/leasestream
ENV PATH=/opt/leasestream/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    LEASESTREAM_CACHE_DIR=/var/cache/leasestream \
    LEASESTREAM_HTTP=0.0.0.0:8080
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin leasestream \
 && install --directory --owner leasestream --group leasestream "$LEASESTREAM_CACHE_DIR"
USER 10001:10001
WORKDIR /tmp

# Compiled now, so that a new container takes its partitions without a pause.
RUN leasestream compile

EXPOSE 8080
ENTRYPOINT ["leasestream"]
CMD ["worker"]
