#!/usr/bin/env bash
# Trains every agent of docs/training.md into ./runs, two at a time, and prints the leaderboard.
# Run it again to resume. `bdris` must be on the PATH.
set -euo pipefail

bdris collect BDRIS-IID-v0 --dataset iid-v0 --episodes 200 --jobs 2

{
  for seed in 0 1 2; do
    for run in "Stale ppo" "Fair ppo" "IID unfolded" "Stale sac" "Stale td3" "IID bc"; do
      read -r task algo <<< "$run"
      echo "BDRIS-$task-v0 --algo $algo --seed $seed --out runs/$task-$algo-$seed $([ "$algo" != bc ] || echo --dataset iid-v0)"
    done
  done
  for run in "Mobile dagger" "Paper unfolded" "Paper ppo" "IID ppo" "Mobile ppo" "Mobile unfolded"; do
    read -r task algo <<< "$run"
    echo "BDRIS-$task-v0 --algo $algo --out runs/$task-$algo-0"
  done
  echo "BDRIS-IID-v0 --algo ppo --set action_mode=matrix --out runs/raw-ppo-0"
} | sed 's/ *$//' | xargs -L 1 -P 2 bdris train

for task in IID Mobile Stale Fair Paper; do
  policies=(--policy baselines)
  for run in runs/"$task"-*; do policies+=(--policy "$run"); done
  episodes=$([ "$task" = Paper ] && echo 5 || echo 50)
  bdris benchmark "BDRIS-$task-v0" "${policies[@]}" --episodes "$episodes" --jobs 2 --out "runs/scores/$task"
done
bdris benchmark BDRIS-IID-v0 --set action_mode=matrix --policy random --policy runs/raw-ppo-0 \
  --episodes 50 --jobs 2 --out runs/scores/raw
