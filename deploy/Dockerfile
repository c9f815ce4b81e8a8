FROM python:3.13-slim-trixie AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY requirements.txt ./
RUN python -m venv /opt/signaalketen \
 && /opt/signaalketen/bin/pip install --no-deps -r requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY cli cli
COPY common common
COPY gateway gateway
COPY services services
COPY partner partner
COPY workers workers
COPY examples examples
RUN /opt/signaalketen/bin/pip install --no-deps . \
 && /opt/signaalketen/bin/pip check \
 && /opt/signaalketen/bin/pip uninstall -y pip

FROM python:3.13-slim-trixie
# A new volume takes its owner and mode from its folder here.
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin signaalketen \
 && install -d -o signaalketen -m 700 /data /backups
COPY --from=build /opt/signaalketen /opt/signaalketen
ENV PATH=/opt/signaalketen/bin:$PATH SIGNAALKETEN_DATA=/data
WORKDIR /data
USER 10001
ENTRYPOINT ["signaalketen"]
CMD ["--help"]
