FROM python:3.11.14-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY service service
RUN python -m venv --without-pip /opt/knapwindow \
 && python -m pip wheel --no-cache-dir --no-deps --wheel-dir dist . \
 && python -m pip --python /opt/knapwindow/bin/python install --no-cache-dir -c constraints.txt "$(echo dist/*.whl)[avro]"
COPY deploy/docker/entrypoint.sh /opt/knapwindow/bin/entrypoint.sh
ENV PATH=/opt/knapwindow/bin:$PATH NUMBA_CACHE_DIR=/opt/knapwindow/kernels
RUN sh /opt/knapwindow/bin/entrypoint.sh warm && chmod -R a+rX /opt/knapwindow

FROM python:3.11.14-slim-bookworm
COPY --from=build /opt/knapwindow /opt/knapwindow
ENV PATH=/opt/knapwindow/bin:$PATH NUMBA_CACHE_DIR=/opt/knapwindow/kernels
ENV KNAPWINDOW_HOST=0.0.0.0 KNAPWINDOW_PORT=8000
# A number, because Kubernetes cannot tell from a name that the user is not root.
USER 10001:10001
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
  CMD ["python", "-S", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['KNAPWINDOW_PORT']), timeout=4); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["sh", "/opt/knapwindow/bin/entrypoint.sh"]
CMD ["serve"]
