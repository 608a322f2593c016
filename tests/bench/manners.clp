; samples/manners.assoc as CLIPS rules. Its depth strategy tries the newest seating first.
(defrule first-seat
  ?state <- (state start) (guest ?g ? ?)
  => (retract ?state) (assert (seating -1 1 ?g) (path -1 ?g 1) (next -2) (state assign)))
(defrule find-seating
  ?state <- (state assign) (seating ?old ?seat ?a) (guest ?a ?sex ?hobby) (guest ?b ~?sex ?hobby) ?next <- (next ?new)
  (not (path ?old ?b ?)) (not (chosen ?old ?b ?hobby))
  => (retract ?state ?next)
     (assert (copying ?old ?new) (chosen ?old ?b ?hobby) (seating ?new (+ ?seat 1) ?b) (path ?new ?b (+ ?seat 1))
             (next (- ?new 1)) (state copy)))
(defrule make-path (declare (salience 1))
  (state copy) (copying ?old ?new) (path ?old ?g ?seat)
  => (assert (path ?new ?g ?seat)))
(defrule path-done
  ?state <- (state copy) ?copying <- (copying ? ?)
  => (retract ?state ?copying) (assert (state check)))
(defrule are-we-done (declare (salience 1))
  ?state <- (state check) (size ?n) (seating ?last ?n ?)
  => (retract ?state) (assert (final ?last)))
(defrule go-on
  ?state <- (state check)
  => (retract ?state) (assert (state assign)))

(deffunction main (?n)
  (assert (size ?n))
  (loop-for-count (?g 0 (- ?n 1))
    (loop-for-count (?k 0 (+ 1 (div (mod ?g 5) 3)))
      (assert (guest ?g (mod ?g 2) (mod (+ (div ?g 2) (mod (* ?g ?g) 7) ?k) 3)))))
  (assert (state start))
  (run)
  (bind ?last (nth$ 1 (fact-slot-value (nth$ 1 (find-fact ((?f final)) TRUE)) implied)))
  (printout t (length$ (find-all-facts ((?f path)) (= (nth$ 1 ?f:implied) ?last))) crlf))
