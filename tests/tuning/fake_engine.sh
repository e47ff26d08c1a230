#!/bin/sh
# A UCI engine for the tests. With Skill above 50 it plays the fool's mate that the book allows, and
# otherwise shuffles a knight, which draws. Fault makes it misbehave once Skill is above 50.
# Score is its evaluation, and Lazy makes that the first Skill it was given. An argument asks for so
# many more options, and for an answer to each that is set.
skill=0 fault=none score= lazy=false first=
while read -r line; do
  case $line in
    uci) echo "option name Skill type spin min 0 default 0 max 100"
         echo "option name Score type spin default 0"
         echo "option name Lazy type check default false"
         echo "option name Fault type combo default none var none var crash var hang var illegal" \
           "var slow var Not At All"
         seq -f "option name Weight %g type spin default 0 min 0 max 100" "${1:-0}"
         echo uciok ;;
    "setoption name Skill value "*) skill=${line##* }; first=${first:-$skill} ;;
    "setoption name Score value "*) score=${line##* } ;;
    "setoption name Lazy value "*) lazy=${line##* } ;;
    "setoption name Fault value "*) fault=${line##* } ;;
    setoption*) echo "info string $line $line $line" ;;
    isready) echo readyok ;;
    position*) last=${line##* } ;;
    quit) exit ;;
    go*) [ "$lazy" = true ] && score=$first
         [ -n "$score" ] && echo "info depth 2 score cp $score" && echo "info multipv 2 score cp 777"
         if [ "$skill" -gt 50 ]; then
           case $fault in
             crash) echo "out of memory" >&2; exit 3 ;;
             hang) ;;
             illegal) echo "bestmove a1a1" ;;
             slow) sleep 0.3; echo "bestmove d8h4" ;;
             *) case $last in g1h3|h3g1|g2g4) move=d8h4 ;; g8h6) move=g1h3 ;; *) move=h3g1 ;; esac
                echo "bestmove $move" ;;
           esac
         else
           case $last in g2g4|h3g1) move=g8h6 ;; g8h6) move=g1h3 ;; g1h3) move=h6g8 ;; *) move=h3g1 ;; esac
           echo "bestmove $move"
         fi ;;
  esac
done
