"""Apache Kafka's jars, fetched once through Maven and kept in the user's cache folder."""

import hashlib
import os
import subprocess
import tempfile
from pathlib import Path

from tests.services.hosts import ServiceError, program

POM = Path(__file__).with_name("pom.xml")
COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
USUAL_VERSION = "4.1.1"
VERSION = os.environ.get("KAFKA_VERSION") or USUAL_VERSION


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "leasestream-dev"


def kafka_jars() -> Path:
    """The folder of jars. It appears whole or not at all, so parallel runs may share it."""
    cache = cache_folder()
    jars = cache / f"kafka-{VERSION}-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    if jars.is_dir():
        return jars
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        fetched = Path(scratch, "jars")
        options = [f"-Dkafka.version={VERSION}", f"-DoutputDirectory={fetched}"]
        maven = subprocess.run(
            [program("mvn"), "-B", "-q", "-f", POM, COPY_JARS, *options], capture_output=True, text=True
        )
        if maven.returncode:
            raise ServiceError(f"Maven could not fetch Kafka:\n{maven.stdout}{maven.stderr}")
        if not jars.is_dir():
            fetched.rename(jars)
    return jars


if __name__ == "__main__":
    print(kafka_jars())
