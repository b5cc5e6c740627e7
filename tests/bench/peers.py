"""Other ways to send pictures to a remote modulator, for bench_python.py.

    peers.py serve|measure slmsuite|pyro KEY

`measure` starts the server as a process of its own, and prints the frames a second that reach it.
"""

import ssl
import subprocess
import sys
import time

import numpy as np

SHAPE = (1080, 1920)
PORT = 5026  # in a network namespace that has nothing else
DURATION_S = 1.5


def serve_slmsuite(_):
    from slmsuite.hardware.remote import Server
    from slmsuite.hardware.slms.simulated import SimulatedSLM

    server = Server([SimulatedSLM(SHAPE[::-1], name="slm", settle_time_s=0)], port=PORT)
    print("ready", flush=True)
    server.listen()


def sender_for_slmsuite(_):
    from slmsuite.hardware.slms.remote import RemoteSLM

    return RemoteSLM("slm", host="127.0.0.1", port=PORT, settle_time_s=0).set_phase


def configure_pyro(key):
    import Pyro5.api
    import Pyro5.socketutil

    def context(servercert="", **_):
        """The client's key stands in for a server's certificate, so its purpose cannot be checked."""
        made = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if servercert else ssl.PROTOCOL_TLS_CLIENT)
        made.load_cert_chain(key)
        made.check_hostname, made.verify_mode = False, ssl.CERT_NONE
        return made

    Pyro5.config.SSL, Pyro5.config.SSL_SERVERCERT = True, key
    Pyro5.config.SERIALIZER, Pyro5.config.SOCK_NODELAY = "marshal", True  # its fastest for bytes
    Pyro5.socketutil.get_ssl_context = context
    return Pyro5.api


def serve_pyro(key):
    pyro = configure_pyro(key)

    @pyro.expose
    class Modulator:
        def show(self, data):
            self.picture = np.frombuffer(data, np.uint8).reshape(SHAPE)

    daemon = pyro.Daemon("127.0.0.1", PORT)
    daemon.register(Modulator(), "slm")
    print("ready", flush=True)
    daemon.requestLoop()


def sender_for_pyro(key):
    proxy = configure_pyro(key).Proxy(f"PYRO:slm@127.0.0.1:{PORT}")
    return lambda image: proxy.show(image.tobytes())


def measure(peer, key):
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    images = np.random.default_rng(2).integers(0, 2, (4, *SHAPE), np.uint8) * np.uint8(255)
    with subprocess.Popen([sys.executable, __file__, "serve", peer, key], stdout=subprocess.PIPE) as server:
        try:
            assert b"ready\n" in server.stdout, "the server did not start"
            time.sleep(0.2)  # slmsuite binds only once it is told to listen
            send = SENDERS[peer](key)
            send(images[0])
            began, count = time.perf_counter(), 0
            while (elapsed := time.perf_counter() - began) < DURATION_S:
                send(images[count % len(images)])
                count += 1
            print(count / elapsed)
        finally:
            server.kill()


SERVERS = {"slmsuite": serve_slmsuite, "pyro": serve_pyro}
SENDERS = {"slmsuite": sender_for_slmsuite, "pyro": sender_for_pyro}

if __name__ == "__main__":
    role, peer, key = sys.argv[1:]
    if role == "serve":
        SERVERS[peer](key)
    else:
        measure(peer, key)
