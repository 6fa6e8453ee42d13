import io
import sys
import threading

from rm_gym.support.terminal import compile_notice


def test_a_terminal_sees_that_compiling_goes_on(monkeypatch):
    class Terminal(io.StringIO):
        written = threading.Event()

        def isatty(self):
            return True

        def flush(self):
            self.written.set()

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with compile_notice("optimise"):
        assert terminal.written.wait(60)
    assert "Compiling kernels" in terminal.getvalue()
