; The parcel goes to the lab, and the mug to the desk. Nobody is sure where the mug was left.
(define (problem errands)
  (:domain fetch)
  (:objects reception lab kitchen desk - place
            parcel mug - item)
  (:init (at elsewhere) (hand-free)
         (expected parcel reception)
         (expected mug lab) (expected mug kitchen))
  (:goal (and (delivered parcel lab) (delivered mug desk))))
