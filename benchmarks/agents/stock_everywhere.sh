#!/usr/bin/env bash
# Gives own_ppo.py, unchanged, each other task that needs no discount, for the leaderboard's first table.
set -euo pipefail

one() {  # TASK STEPS EPISODES [NAME=VALUE]
  python "$(dirname "$0")/own_ppo.py" "BDRIS-$1-v0" "$2" "runs/stock/$1" 1 ${4:+"$4"} ||
    { echo "$1: the training failed, which on Paper is the result" >&2; [ "$1" = Paper ]; return; }
  bdris benchmark "BDRIS-$1-v0" ${4:+--set "$4"} --policy zero --policy pretrained \
    --policy "stock=runs/stock/$1/seed-1.zip+none" --episodes "$3" --out "runs/scores/stock-$1"
}

if [ $# -gt 0 ]; then
  one "$@"
  exit
fi
printf '%s\n' "Paper 300000 5" {Circuit,Pilots}" 300000 20" {Uplink,Active}" 1000000 50 episode_length=8" \
  {Stale,Fair,IID,Mobile}" 1000000 50" {Hybrid,Energy,RSMA,MIMO,Secrecy,ISAC,Multi}" 1000000 20" "Fixed 1000000 1" |
  xargs -L 1 -P 2 "$0"
