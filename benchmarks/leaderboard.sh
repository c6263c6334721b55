#!/usr/bin/env bash
# Trains every agent of docs/leaderboard.md into ./runs, two at a time, and prints the leaderboard.
# Run it again to resume. The project's `bdris` and `python` must be on the PATH.
set -euo pipefail

bdris collect BDRIS-IID-v0 --dataset iid-v0 --episodes 200 --jobs 2

{
  for seed in 0 1 2; do
    for run in {Paper,IID,Stale}" direct" {Tracking,Traffic,Stale,Fair}" ppo" "IID "{unfolded,bc} "Stale "{sac,td3}; do
      read -r task algo <<< "$run"
      echo "BDRIS-$task-v0 --algo $algo --seed $seed --out runs/$task-$algo-$seed $([ "$algo" != bc ] || echo --dataset iid-v0)"
    done
  done
  for run in {Mobile,Fair,Hybrid,Energy}" direct" "Mobile dagger" {Paper,Mobile}" unfolded" {Paper,IID,Mobile}" ppo"; do
    read -r task algo <<< "$run"
    echo "BDRIS-$task-v0 --algo $algo --out runs/$task-$algo-0"
  done
  for task in Circuit Hybrid Energy; do
    for algo in dagger ppo; do echo "BDRIS-$task-v0 --algo $algo --out runs/$task-$algo-0"; done
  done
  for task in Tracking Traffic; do
    echo "BDRIS-$task-v0 --algo ppo --setting gamma=0 --out runs/$task-myopic-0"
  done
  echo "BDRIS-IID-v0 --algo ppo --set action_mode=matrix --out runs/raw-ppo-0"
} | sed 's/ *$//' | xargs -L 1 -P 2 bdris train

printf '%s\n' "BDRIS-Tracking-v0 150000 0" "BDRIS-Traffic-v0 1003520 0" \
  BDRIS-{Tracking,Traffic}"-v0 150000 0 gamma=0.9 gae_lambda=0.7" |
  xargs -L 1 -P 2 python "$(dirname "$0")/agents/plain_ppo.py"

for table in "IID 50" "Mobile 50" "Stale 50" "Fair 50" "Paper 5" {Tracking,Traffic,Circuit,Hybrid,Energy}" 20"; do
  read -r task episodes <<< "$table"
  policies=(--policy baselines)
  for run in runs/"$task"-*; do policies+=(--policy "$run"); done
  bdris benchmark "BDRIS-$task-v0" "${policies[@]}" --episodes "$episodes" --jobs 2 --out "runs/scores/$task"
done
bdris benchmark BDRIS-IID-v0 --set action_mode=matrix --policy random --policy runs/raw-ppo-0 \
  --episodes 50 --jobs 2 --out runs/scores/raw
bdris sweep BDRIS-IID-v0 --vary num_elements=8,16,64,256 --vary tx_power_dbm=0,20,40 \
  --policy runs/IID-direct-0 --episodes 4 --jobs 2 --out runs/scores/elsewhere
for policy in zero probing; do
  bdris evaluate BDRIS-Tracking-v0 --set filter_order=2 --policy "$policy" --episodes 20 --jobs 2
done
