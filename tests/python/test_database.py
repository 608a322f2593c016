import gc
import io
import logging
import pickle
import sqlite3
import weakref

import associon
import pytest


def test_a_result_is_a_sequence_that_outlives_its_database(deps):
    result = deps.query("?- (uses, $app, ?what).", app="shop")
    deps.close()
    assert result.columns == ["what"]
    assert result.rows() == list(result) == [("http",), ("log",), ("tls",)]
    assert (len(result), result[-1], result[1::-1]) == (3, ("tls",), [("log",), ("http",)])
    with pytest.raises(IndexError):
        result[3]


def test_a_question_without_unknowns_is_true_or_false(deps):
    assert deps.query("?- (uses, shop, tls).").rows() == [()]
    assert not deps.query("?- (uses, tls, shop).")


@pytest.mark.parametrize(
    "value",
    [0, -(2**63), 2**63 - 1, 2.5, "", "42", "<a>", 'x"). non (v, ?). (v, "', "Zoë\0", (), (1, ("a", 2.5)), (1, None, 3),
     frozenset(), frozenset({1, "a", (2, frozenset({3}))})],
)  # fmt: skip
def test_values_come_back_as_they_were(db, value):
    db.insert("v", [(value,)])
    assert db.query("?- (v, ?x).").rows() == [(value,)]
    assert db.query("?- (v, $x).", x=value)


def test_what_is_no_value_is_refused_and_nothing_is_stored(db):
    endless = []
    endless.append(endless)
    for value, error in [(2**63, associon.DataError), (float("inf"), associon.DataError), (b"a", TypeError),
                         ("\udc80", UnicodeError), (endless, RecursionError)]:  # fmt: skip
        with pytest.raises(error):
            db.insert("v", [(1,), (value,)])
    with pytest.raises(associon.DataError, match="row 2"):
        db.insert("v", [(1,), (1, 2)])
    for table in ("ab", {"a": [1]}, 5, [{"a": 1}]):
        with pytest.raises(TypeError):
            db.insert("v", table)
    assert not db.run(".relations")[0]


def test_prepared_texts_read_and_write(db):
    add = db.prepare("(edge, $a, $b).")
    after = db.prepare("?- (edge, $a, ?b).")
    assert not add(a=1, b=2)
    add(a="1", b=3)
    assert (after(a=1).rows(), after(a="1").rows()) == ([(2,)], [(3,)])


def test_errors_have_a_cause_a_place_and_a_hint(db, tmp_path):
    with pytest.raises(associon.ProgramError) as caught:
        db.run("(a, 1).\n(a, x0) => (b, x1).")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.line, error.column) == (2, 16)
    assert error.hint and error.message in str(error) and "^" in str(error)
    (tmp_path / "bad.csv").write_text("1,2\n3,4\n5\n")
    with pytest.raises(associon.DataError) as caught:
        db.run(f".load {tmp_path}/bad.csv")
    assert (caught.value.file, caught.value.line) == (f"{tmp_path}/bad.csv", 3)
    with associon.open(max_rounds=5) as limited, pytest.raises(associon.LimitError):
        limited.run("(n, 0). (n, x0) => (n, x0 + 1).")


def test_warnings_point_at_the_caller_and_notices_are_logged(deps, tmp_path, caplog):
    with pytest.warns(associon.Warning, match="neds") as caught:
        deps.query("?- (neds, ?a, ?b).")
    assert caught[0].filename == __file__
    assert "needs" in caught[0].message.hint
    (tmp_path / "t.csv").write_text("1,2\n")
    with caplog.at_level(logging.INFO, "associon"):
        deps.run(f".load {tmp_path}/t.csv")
    assert "loaded 1 row" in caplog.text


def test_an_exception_rolls_a_transaction_back(deps):
    with pytest.raises(KeyError), deps.transaction():
        deps.remove("needs", [("http", "tls")])
        assert not deps.query("?- (uses, shop, tls).")
        raise KeyError
    assert deps.query("?- (uses, shop, tls).")
    with deps.transaction():
        deps.remove("needs", [("http", "tls")])
        with pytest.raises(associon.ProgramError), deps.transaction():
            pass
    assert not deps.query("?- (uses, shop, tls).")


def test_a_stored_database_lasts_and_has_one_writer(tmp_path):
    with associon.open(tmp_path / "a.db") as db:
        db.insert("n", range(3))
        with pytest.raises(associon.DatabaseError):
            associon.open(tmp_path / "a.db")
        db.compact()
        db.backup(tmp_path / 'the "copy"')
    with associon.open(tmp_path / 'the "copy"', read_only=True) as copy:
        assert copy.query("?- (n, ?x).").rows() == [(0,), (1,), (2,)]
        with pytest.raises(associon.ProgramError, match="read-only"):
            copy.insert("n", [4])


def test_use_after_closing_is_an_exception(deps):
    prepared, reader = deps.prepare("?- (uses, ?a, ?b)."), deps.reader()
    deps.close()
    deps.close()
    for use in (prepared, deps.reader, lambda: deps.insert("a", [1]), lambda: reader.query("?- ().")):
        with pytest.raises(associon.DatabaseError, match="closed"):
            use()


def test_a_database_that_its_callback_refers_to_is_collected(tmp_path):
    def abandon():
        db = associon.open(tmp_path)
        db.watch("(a, ?)", lambda *_: db)
        return weakref.ref(db)

    reference = abandon()
    gc.collect()
    assert reference() is None
    associon.open(tmp_path).close()


def test_scripts_and_souffle_programs_run_from_files(tmp_path):
    (tmp_path / "s.assoc").write_text("print $n + 1. ?- ?x = $n.")
    (tmp_path / "p.dl").write_text(""".decl edge(a: number, b: number) .decl path(a: number, b: number)
        path(a, b) :- edge(a, b). path(a, c) :- path(a, b), edge(b, c). .printsize path""")
    output = io.StringIO()
    with associon.open(output=output) as db:
        assert db.run_file(tmp_path / "s.assoc", n=1)[0].rows() == [(1,)]
        db.insert("edge", [(1, 2), (2, 3)])
        db.run_file(tmp_path / "p.dl")
        assert db.query("?- (path, 1, ?b).").rows() == [(2,), (3,)]
    assert output.getvalue() == "2\npath\t3\n"


def test_a_table_of_an_open_sqlite_database_loads(db, tmp_path):
    host = sqlite3.connect(tmp_path / "t.db")
    host.executescript("PRAGMA journal_mode = WAL; CREATE TABLE t(a); INSERT INTO t VALUES (7);")
    assert db.query(f".load {tmp_path}/t.db\n?- (t, ?a).").rows() == [(7,)]
    host.close()


def test_a_proof_can_be_walked_printed_and_drawn(deps):
    proof = deps.why("(uses, $app, tls)", app="shop")
    assert (proof.kind, proof.rule) == ("derived", "onward")
    stored = [step.text for step in proof.walk() if step.kind == "stored"]
    assert stored == ["(needs, shop, http)", "(needs, http, tls)"]
    assert str(proof).splitlines()[:2] == ["(uses, shop, tls)  by onward", "  (uses, shop, http)  by direct"]
    assert proof._repr_html_().count("<details") == proof._repr_html_().count("</details>") == 2
    assert not deps.why("(uses, tls, shop)")
    assert "needs" in deps.why_not("(uses, tls, shop)")


def test_a_proof_may_be_deeper_than_the_stack(db):
    db.insert("edge", [(n, n + 1) for n in range(1500)])
    db.run("(far, 0). rule (far, ?a) and (edge, ?a, ?b) => (far, ?b).")
    proof = db.why("(far, 1500)")
    assert len(list(proof.walk())) == len(str(proof).splitlines()) == 3001
    assert proof._repr_html_().count("<code>") == 3001


def test_notebooks_show_text_as_text(db):
    db.insert("page", [(n, "<script>") for n in range(25)])
    result = db.query("?- (page, ?n, ?text).")
    assert "<script>" not in result._repr_html_() + db.why("(page, 1, ?)")._repr_html_()
    assert result._repr_html_().count("&lt;script&gt;") == 20
    assert repr(result).splitlines()[::22] == ["n   text", "(the first 20 of 25 rows)"]
