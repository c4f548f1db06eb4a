# JupyterLab with the GoNB kernel and the crepkit notebooks. docs/notebooks.md
# says how to run it. "crep lab" pins the versions of everything it installs.
FROM golang:1.26.8-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends python3 python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 crep

USER crep
ENV GOPATH=/home/crep/go PATH=/home/crep/go/bin:$PATH
COPY --chown=crep . /home/crep/crepkit
RUN cd /home/crep/crepkit \
    && go install -buildvcs=false ./cmd/crep \
    && crep lab --install-only \
    && mkdir /home/crep/notebooks

WORKDIR /home/crep
EXPOSE 8888
# Inside the container the server must listen on every address. Publish the port
# on the host's loopback only. The token stays on, and is printed at the start.
CMD ["crep", "lab", "--ip", "0.0.0.0", "--no-browser"]
