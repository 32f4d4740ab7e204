# Stand-ins for the official images: the real programs, with the same paths, users and settings
# as far as this project relies on them.

FROM stand-in/debian AS python
COPY wheels /wheels
ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels

FROM stand-in/debian AS redis
RUN install --directory --owner redis --group redis /data
USER redis
WORKDIR /data
CMD ["redis-server"]

FROM stand-in/debian AS kafka
COPY jars /opt/kafka/libs
COPY start-kafka /usr/local/bin/
RUN useradd --uid 1000 appuser \
 && install --directory --owner appuser /var/lib/kafka/data /opt/kafka/config /mnt/shared/config \
 && mkdir -p /etc/kafka/docker \
 && cd /etc/kafka/docker && touch server.properties log4j2.yaml tools-log4j2.yaml
USER appuser
CMD ["start-kafka"]
