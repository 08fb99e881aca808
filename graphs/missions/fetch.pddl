; A robot with one hand takes items from place to place.
(define (domain fetch)
  (:requirements :strips :typing :equality :negative-preconditions)
  (:types spot item - object
          place - spot)
  ; Where the robot is before its first drive, and after one that has failed.
  (:constants elsewhere - spot)
  (:predicates (at ?spot - spot)
               (shut ?place - place)
               ; An item may be expected in several places, until the robot has looked.
               (expected ?item - item ?place - place)
               (delivered ?item - item ?place - place)
               (holding ?item - item)
               (hand-free))

  (:action drive
    :parameters (?from - spot ?to - place)
    :precondition (and (at ?from) (not (= ?from ?to)) (not (shut ?to)))
    :effect (and (at ?to) (not (at ?from))))

  (:action pick
    :parameters (?item - item ?place - place)
    :precondition (and (at ?place) (expected ?item ?place) (hand-free))
    :effect (and (holding ?item) (not (hand-free))
                 (not (expected ?item ?place)) (not (delivered ?item ?place))))

  (:action drop
    :parameters (?item - item ?place - place)
    :precondition (and (at ?place) (holding ?item))
    :effect (and (delivered ?item ?place) (expected ?item ?place)
                 (hand-free) (not (holding ?item)))))
