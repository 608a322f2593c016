; samples/waltz.assoc as CLIPS rules. Salience gives them the order that the triggers have.
(deffunction turn-of (?p ?a ?b)
  (- (* (- (div ?a 100) (div ?p 100)) (- (mod ?b 100) (mod ?p 100)))
     (* (- (mod ?a 100) (mod ?p 100)) (- (div ?b 100) (div ?p 100)))))

(defrule reverse-edges (declare (salience 9))
  (stage duplicate) ?line <- (line ?p ?q) => (retract ?line) (assert (edge ?p ?q) (edge ?q ?p)))
(defrule done-reversing (declare (salience 8))
  ?stage <- (stage duplicate) => (retract ?stage) (assert (stage junctions)))
(defrule measure (declare (salience 7))
  (stage junctions) (edge ?p ?a) (edge ?p ?b&~?a) => (assert (turn ?p ?a ?b (turn-of ?p ?a ?b))))
(defrule make-tee (declare (salience 6))
  (stage junctions) (turn ?p ?a ?c 0) (edge ?p ?b&~?a&~?c) => (assert (tee ?p ?a ?b ?c) (joined ?p)))
(defrule make-arrow (declare (salience 6))
  (stage junctions) (turn ?p ?a ?b ?s) (turn ?p ?b ?c ?t&:(> (* ?s ?t) 0)) (turn ?p ?a ?c ?u&:(> (* ?s ?u) 0))
  => (assert (arrow ?p ?a ?b ?c) (joined ?p)))
(defrule make-fork (declare (salience 6))
  (stage junctions) (turn ?p ?a ?b ?s) (turn ?p ?b ?c ?t&:(> (* ?s ?t) 0)) (turn ?p ?c ?a ?u&:(> (* ?s ?u) 0))
  => (assert (fork ?p ?a ?b ?c) (joined ?p)))
(defrule make-corner (declare (salience 5))
  (stage junctions) (turn ?p ?a ?b ?) (not (joined ?p)) => (assert (corner ?p ?a ?b)))
(defrule done-detecting (declare (salience 4))
  ?stage <- (stage junctions) => (retract ?stage) (assert (stage labelling)))

(defrule match-edge (declare (salience 3))
  (label ?p ?q ?l) (not (label ?q ?p ?)) => (assert (label ?q ?p ?l)))
(defrule label-corner
  (corner ?p ?a ?b) (label ?p ?a ~boundary) (not (label ?p ?b ?)) => (assert (label ?p ?b boundary)))
(defrule label-tee
  (stage labelling) (tee ?p ?a ? ?) (not (label ?p ?a ?)) => (assert (label ?p ?a boundary)))
(defrule label-fork-plus
  (fork ?p ?a ?b ?) (label ?p ?a plus) (not (label ?p ?b ?)) => (assert (label ?p ?b plus)))
(defrule label-fork-mixed
  (fork ?p ?a ?b ?c) (label ?p ?a boundary) (label ?p ?b minus) (not (label ?p ?c ?)) => (assert (label ?p ?c boundary)))
(defrule label-fork-even
  (fork ?p ?a ?b ?c) (label ?p ?a ?l&~plus) (label ?p ?b ?l) (not (label ?p ?c ?)) => (assert (label ?p ?c minus)))
(defrule label-arrow-side
  (arrow ?p ?a ? ?c) (label ?p ?a ?l) (not (label ?p ?c ?)) => (assert (label ?p ?c ?l)))
(defrule label-arrow-convex
  (arrow ?p ?a ?b ?) (label ?p ?a ~plus) (not (label ?p ?b ?)) => (assert (label ?p ?b plus)))
(defrule label-arrow-concave
  (arrow ?p ?a ?b ?) (label ?p ?a plus) (not (label ?p ?b ?)) => (assert (label ?p ?b minus)))
(defrule label-arrow-shaft
  (arrow ?p ?a ?b ?) (label ?p ?b minus) (not (label ?p ?a ?)) => (assert (label ?p ?a plus)))
(defrule find-boundary (declare (salience -1))
  (stage labelling) (corner ?p ?a ?b) (not (label ?p ? ?)) (not (and (corner ?q&:(< ?q ?p) ? ?) (not (label ?q ? ?))))
  => (assert (label ?p ?a boundary) (label ?p ?b boundary)))
(defrule plot-boundary (declare (salience -2))
  (stage labelling) (edge ?p ?q) (not (label ?p ?q ?)) => (assert (label ?p ?q boundary)))

(deffunction main (?n)
  (bind ?lines (create$ 0 4000 4000 4020 4020 2020 2020 2040 2040 40 40 0 4000 5010 4020 5030 2020 3030 2040 3050 40 1050
                        5010 5030 5030 3030 3030 3050 3050 1050))
  (loop-for-count (?i 0 (- ?n 1))
    (loop-for-count (?k 1 15)
      (assert (line (+ (* 6000 ?i) (nth$ (- (* 2 ?k) 1) ?lines)) (+ (* 6000 ?i) (nth$ (* 2 ?k) ?lines))))))
  (assert (stage duplicate))
  (run)
  (foreach ?l (create$ boundary minus plus)
    (printout t ?l tab (div (length$ (find-all-facts ((?f label)) (eq (nth$ 3 ?f:implied) ?l))) 2) crlf)))
