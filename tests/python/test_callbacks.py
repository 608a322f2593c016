import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import associon
import pytest

ENDLESS = "(before, 1). (n, 0). (n, x0) => non (n, x0) and (n, x0 + 1)."


def test_functions_work_in_both_languages(db, tmp_path):
    db.function("shout", str.upper)
    db.function("half", lambda n: None if n % 2 else (n // 2, frozenset({"exact"})))
    db.insert("word", ["tea"])
    db.run("rule (word, ?w) => (loud, shout(?w)).")
    assert db.query("?- (loud, ?w).").rows() == [("TEA",)]
    assert db.query("?- ?n in {3, 4} and ?h = half(?n).").rows() == [(4, (2, frozenset({"exact"})))]
    (tmp_path / "p.dl").write_text(""".functor shout(symbol): symbol
        .decl said(w: symbol) said(@shout("jam")). .printsize said""")
    db.run_file(tmp_path / "p.dl")
    assert db.query("?- (said, ?w).").rows() == [("JAM",)]
    with pytest.raises(TypeError, match="arity"):
        db.function("largest", max)


def test_an_exception_in_a_function_undoes_the_call():
    with associon.open(threads=2) as db:
        db.function("inverse", lambda n: 1 / (n - 40_000))
        db.run("(n, -1). rule (n, ?n) => (inverted, inverse(?n)).")
        with pytest.raises(ZeroDivisionError):
            db.insert("n", range(50_000))
        assert db.query("?- (n, ?n).").rows() == [(-1,)]


def test_a_callback_cannot_call_or_close_its_database(db):
    for misuse in (db.close, lambda: db.query("?- ().")):
        db.function("misuse", lambda _, misuse=misuse: misuse())
        with pytest.raises(associon.ProgramError, match="callback"):
            db.query("?- ?x = misuse(1).")


def test_a_watcher_hears_of_commits(deps):
    heard = []
    deps.watch("(uses, shop, ?)", lambda added, associon: heard.append((added, associon)))
    with deps.transaction():
        deps.remove("needs", [("http", "tls")])
        deps.insert("needs", [("log", "zip")])
        assert not heard
    assert heard == [(False, ("uses", "shop", "tls")), (True, ("uses", "shop", "zip"))]
    deps.watch("(uses, shop, ?)", None)
    deps.insert("needs", [("shop", "db")])
    assert len(heard) == 2


@pytest.mark.parametrize("after_commit", [False, True])
def test_an_exception_in_a_watcher_undoes_the_call_unless_it_has_committed(deps, after_commit):
    deps.watch("(uses, shop, ?)", lambda *_: 1 / 0, after_commit=after_commit)
    with pytest.raises(ZeroDivisionError):
        deps.insert("needs", [("shop", "ui")])
    assert bool(deps.query("?- (uses, shop, ui).")) == after_commit
    with pytest.raises(ZeroDivisionError), deps.transaction():
        deps.insert("needs", [("cart", "ui")])
        deps.insert("needs", [("shop", "db")])
    assert bool(deps.query("?- (uses, cart, ui).")) == after_commit


def test_a_watcher_of_a_reader_hears_when_it_moves(deps):
    heard = []
    with deps.reader(follow=False) as reader:
        reader.watch("(uses, ?, zip)", lambda added, associon: heard.append((added, associon[1])))
        deps.insert("needs", [("log", "zip")])
        assert not heard
        reader.refresh()
    assert heard == [(True, "log"), (True, "shop")]


def test_a_signal_ends_the_wait_for_a_writer(tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGALRM, interrupt)
    try:
        with associon.open(tmp_path / "db"), pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.2)
            associon.open(tmp_path / "db", wait=3600)
    finally:
        signal.signal(signal.SIGALRM, before)


@pytest.mark.parametrize("stop, raised", [("signal", KeyboardInterrupt), ("cancel", associon.Interrupted)])
def test_another_thread_runs_meanwhile_and_can_stop_the_call(stop, raised):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with associon.open(timeout=30) as db:
        threading.Timer(0.3, db.cancel if stop == "cancel" else lambda: os.kill(os.getpid(), signal.SIGINT)).start()
        with pytest.raises(raised):
            db.run(ENDLESS)
        assert not db.run(".relations")[0]
    signal.signal(signal.SIGINT, before)


def test_long_work_shows_its_progress(capsys):
    with associon.open(timeout=1.5, progress=True) as db, pytest.raises(associon.LimitError):
        db.run(ENDLESS)
    drawn = capsys.readouterr().err
    assert "===" in drawn and "round" in drawn and drawn.endswith(" \r")

    def enough(progress):
        raise StopIteration(progress.round)

    with associon.open(timeout=30, progress=enough) as db, pytest.raises(StopIteration) as caught:
        db.run(ENDLESS)
    assert caught.value.value > 0


def test_threads_that_share_a_database_take_turns(db):
    def count(_):
        with db.transaction():
            ((n,),) = db.query("?- (n, ?n).")
            db.remove("n", [n])
            db.insert("n", [n + 1])

    db.insert("n", [0])
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(count, range(200)))
    assert db.query("?- (n, ?n).").rows() == [(200,)]


@pytest.mark.parametrize("stored", [False, True])
def test_readers_see_whole_commits_beside_the_writer(tmp_path, stored):
    def read(_):
        with db.reader() as reader:
            sums = reader.prepare("?- ?sum = sum{?n : (account, ?, ?n)}.")
            return {sums()[0] for _ in range(200)}

    with associon.open(tmp_path if stored else None) as db, ThreadPoolExecutor(2) as pool:
        db.insert("account", [("a", 100), ("b", 0)])
        still, following = db.reader(follow=False), db.reader()
        seen = pool.map(read, range(2))
        for n in range(1, 51):
            db.run("non (account, ?, ?). (account, a, 100 - $n) and (account, b, $n).", n=n)
        assert list(seen) == [{(100,)}] * 2
        assert following.query("?- (account, b, 50).") and still.query("?- (account, b, 0).")
        still.refresh()
        assert still.query("?- (account, b, 50).")


def in_child(work):
    if (child := os.fork()) == 0:
        signal.alarm(20)
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0


def test_a_forked_process_must_open_its_own(tmp_path):
    def read():
        with pytest.raises(associon.DatabaseError, match="forked"):
            db.query("?- (n, ?n).")
        db.close()
        with pytest.raises(associon.DatabaseError, match="spawn"):
            associon.open(tmp_path / "other.db")
        with associon.open(tmp_path / "a.db", read_only=True) as own:
            assert len(own.query("?- (n, ?n).")) == 100_000

    def write():
        with associon.open(tmp_path / "a.db") as own:
            own.insert("n", [-1])
            own.compact()

    with associon.open(tmp_path / "a.db") as db:
        db.insert("n", range(100_000))
        db.compact()
        in_child(read)
        db.insert("n", [-2])
    in_child(write)
    with associon.open(tmp_path / "a.db") as db:
        assert len(db.query("?- (n, ?n).")) == 100_002


def test_a_forked_process_keeps_no_lock_and_can_exit(tmp_path):
    program = """
import associon, os, signal, sys
db = associon.open(sys.argv[1])
db.compact()
hear, tell = os.pipe()
if (child := os.fork()) == 0:
    signal.alarm(20)
    os.read(hear, 1)
    sys.exit(0)
db.close()
associon.open(sys.argv[1]).close()
os.write(tell, b"!")
assert os.waitpid(child, 0)[1] == 0
"""
    subprocess.run([sys.executable, "-B", "-c", program, tmp_path], check=True)


def test_python_can_exit_while_daemon_threads_work():
    program = """
import associon, threading, time
def work(text):
    db = associon.open()
    db.function("next", lambda n: n + 1)
    while True:
        db.run(text)
for text in ["(n, 0).", *(f"(n, 0). (n, x0) => non (n, x0) and (n, {step})." for step in ("next(x0)", "x0 + 1"))]:
    threading.Thread(target=work, args=[text], daemon=True).start()
time.sleep(0.3)
"""
    subprocess.run([sys.executable, "-B", "-c", program], check=True, timeout=60)
