# One image for every part. From the repository's root: docker build -f deploy/Dockerfile -t skirret .
FROM docker.io/library/python:3.13-slim AS build
COPY . /src
# The versions that the tests ran with. Only dev.txt pins the extra too.
RUN python -m venv /opt/skirret \
    && /opt/skirret/bin/pip install --no-cache-dir --constraint /src/requirements/dev.txt "/src[s3]"

FROM docker.io/library/python:3.13-slim
# The base image has no bytecode, and our user may not write any: each start and health check would compile it.
RUN python -m compileall -q -x '/tests?/' /usr/local/lib
RUN apt-get update \
    && apt-get install --yes --no-install-recommends curl git openssh-client \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 10001 skirret \
    && useradd --uid 10001 --gid 10001 --create-home skirret \
    && install -d -o skirret -g skirret -m 0700 /var/lib/skirret
COPY --from=build /opt/skirret /opt/skirret
ENV PATH=/opt/skirret/bin:$PATH SKIRRET_DATA_DIR=/var/lib/skirret PYTHONUNBUFFERED=1
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /home/skirret
VOLUME /var/lib/skirret
EXPOSE 8080 5555
ENTRYPOINT ["skirret"]
CMD ["serve", "--host", "0.0.0.0"]
