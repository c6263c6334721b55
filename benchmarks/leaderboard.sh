#!/usr/bin/env bash
# Trains every agent of docs/leaderboard.md into ./runs, two at a time, and prints the leaderboard.
# Run it again to resume. The project's `bdris` and `python` must be on the PATH.
set -euo pipefail

id_of() { if [ "$1" = Tracking ]; then echo BDRIS-Tracking-v1; else echo "BDRIS-$1-v0"; fi; }

bdris collect BDRIS-IID-v0 --dataset iid-v0 --episodes 200 --jobs 2

{
  for seed in 0 1 2; do
    for run in {Paper,IID,Stale}" direct" {Traffic,Stale,Fair,UAV}" ppo" "Traffic value" "IID "{unfolded,bc} "Stale "{sac,td3} "Fixed "{ddpg,td3,sac}; do
      read -r task algo <<< "$run"
      echo "$(id_of "$task") --algo $algo --seed $seed --out runs/$task-$algo-$seed $([ "$algo" != bc ] || echo --dataset iid-v0)"
    done
  done
  for run in {Mobile,Fair,Hybrid,Energy,Circuit,RSMA,MIMO,Secrecy,ISAC,Multi}" direct" "Mobile dagger" {Paper,Mobile}" unfolded" {Tracking,Paper,IID,Mobile}" ppo"; do
    read -r task algo <<< "$run"
    echo "$(id_of "$task") --algo $algo --out runs/$task-$algo-0"
  done
  for task in Circuit Hybrid Energy; do
    for algo in dagger ppo; do echo "BDRIS-$task-v0 --algo $algo --out runs/$task-$algo-0"; done
  done
  for task in Tracking Traffic; do
    echo "$(id_of "$task") --algo ppo --steps 200000 --setting gamma=0 --out runs/$task-myopic-0"
  done
  echo "BDRIS-Mobile-v0 --algo warm-start --set action_mode=residual --out runs/residual-warm-start-0"
  echo "BDRIS-Fixed-v0 --algo ppo --set action_mode=levels --set bits=2 --set topology=tree --out runs/levels-ppo-0"
  echo "BDRIS-IID-v0 --algo ppo --set action_mode=matrix --out runs/raw-ppo-0"
} | sed 's/ *$//' | xargs -L 1 -P 2 bdris train

# The main task's recipes were chosen with the training seed 0, so it is left out.
main=(BDRIS-Mobile-v1 --seeds 1,2,3 --jobs 2)
bdris collect BDRIS-Mobile-v1 --dataset main-v0 --episodes 5000 --set episode_length=4 --expert riemannian
bdris train "${main[@]}" --algo bc --dataset main-v0 --out runs/main-bc
bdris train "${main[@]}" --algo ppo --steps 8000000 --set episode_length=8 --out runs/main-long
for algo in ppo sac td3; do bdris train "${main[@]}" --algo $algo --out runs/main-$algo; done
for task in Stale Fair; do
  bdris train "BDRIS-$task-v0" --algo ppo --set action_mode=modes --seeds 1,2,3 --jobs 2 --out "runs/modes-$task"
done
bdris train BDRIS-Uplink-v0 --algo ppo --steps 3000000 --set episode_length=8 --seeds 1,2,3 --jobs 2 --out runs/Uplink
bdris train BDRIS-Active-v0 --algo ppo --steps 2000000 --set episode_length=8 --seeds 1,2,3 --jobs 2 --out runs/Active
pilots=(BDRIS-Pilots-v0 --algo direct --seed 1 --set episode_length=50)
bdris train "${pilots[@]}" --out runs/pilots-fixed
bdris train "${pilots[@]}" --set sounding_patterns=agent --steps 1500 --out runs/pilots-agent
for channel in 0 1 2 3 4; do
  bdris train BDRIS-Fixed-v0 --algo ppo --set channel_seed=$channel --seeds 0,1,2 --jobs 2 --out runs/channel$channel
done
for seed in 1 2 3; do
  printf '%s\n' "runs/own $seed" "runs/own-direct $seed direct_link=true" "runs/own-large $seed num_elements=32 num_users=8"
done | xargs -L 1 -P 2 python "$(dirname "$0")/agents/own_ppo.py" BDRIS-Mobile-v1 1000000

printf '%s\n' "BDRIS-Mobile-v1 300000 "{1,2,3} "BDRIS-Traffic-v0 1003520 0" "BDRIS-Tracking-v"{0,1}" 150000 0" \
  "BDRIS-Traffic-v0 150000 0 gamma=0.9 gae_lambda=0.7" "BDRIS-UAV-v0 700000 "{0,1,2} |
  xargs -L 1 -P 2 python "$(dirname "$0")/agents/plain_ppo.py"

for table in "IID 50" "Mobile 50" "Stale 50" "Fair 50" "Paper 5" "Fixed 1" {Circuit,Hybrid,Energy,RSMA,MIMO,Secrecy,ISAC,Multi}" 20" {Tracking,Traffic,UAV}" 100"; do
  read -r task episodes <<< "$table"
  policies=(--policy baselines)
  for run in runs/"$task"-*; do policies+=(--policy "$run"); done
  if [ "$task" = Traffic ]; then policies+=(--policy rollout); fi
  bdris benchmark "$(id_of "$task")" "${policies[@]}" --episodes "$episodes" --jobs 2 --out "runs/scores/$task"
done

# The files PREFIX1.zip, PREFIX2.zip and PREFIX3.zip as one row. They were trained without normalising.
own_seeds() { echo "${1}1.zip+none,${1}2.zip+none,${1}3.zip+none"; }
scored=(--policy baselines --episodes 50 --jobs 2)
bdris benchmark BDRIS-Mobile-v1 "${scored[@]}" --policy=runs/main-{long,ppo,bc,td3,sac} --policy pretrained \
  --policy "own=$(own_seeds runs/own/seed-)" --policy "plain=$(own_seeds runs/plain-BDRIS-Mobile-v1-)" --out runs/scores/main
bdris benchmark BDRIS-Mobile-v1 --set direct_link=true "${scored[@]}" \
  --policy "own=$(own_seeds runs/own-direct/seed-)" --out runs/scores/main-direct
bdris benchmark BDRIS-Mobile-v1 --set num_elements=32 --set num_users=8 "${scored[@]}" \
  --policy "own=$(own_seeds runs/own-large/seed-)" --out runs/scores/main-large
for task in Uplink Active; do
  bdris benchmark "BDRIS-$task-v0" --set episode_length=8 "${scored[@]}" --policy "runs/$task" --policy pretrained --out "runs/scores/$task"
done
for patterns in random:fixed agent:agent; do
  bdris benchmark BDRIS-Pilots-v0 --set "sounding_patterns=${patterns%:*}" --policy baselines --policy "runs/pilots-${patterns#*:}" \
    --jobs 2 --out "runs/scores/pilots-${patterns#*:}"
done
bdris curves PPO=runs/main-ppo TD3=runs/main-td3 SAC=runs/main-sac --out runs/scores/curves
for task in Stale Fair; do
  bdris benchmark "BDRIS-$task-v0" --set action_mode=modes "${scored[@]}" --policy "runs/modes-$task" --out "runs/scores/modes-$task"
done
for channel in 0 1 2 3 4; do
  bdris benchmark BDRIS-Fixed-v0 --set channel_seed=$channel --policy baselines --policy runs/channel$channel \
    --episodes 1 --out runs/scores/channel-$channel
done
bdris benchmark BDRIS-IID-v0 --set action_mode=matrix --policy random --policy runs/raw-ppo-0 \
  --episodes 50 --jobs 2 --out runs/scores/raw
bdris benchmark BDRIS-Mobile-v0 --set action_mode=residual --policy baselines --policy runs/residual-warm-start-0 \
  --episodes 50 --jobs 2 --out runs/scores/residual
bdris benchmark BDRIS-Fixed-v0 --set action_mode=levels --set bits=2 --set topology=tree --policy baselines \
  --policy runs/levels-ppo-0 --episodes 1 --out runs/scores/levels
bdris sweep BDRIS-RSMA-v0 --vary access=rsma,noma,sdma --policy best --episodes 20 --jobs 2 --out runs/scores/access
bdris sweep BDRIS-IID-v0 --vary num_elements=8,16,64,256 --vary tx_power_dbm=0,20,40 \
  --policy runs/IID-direct-0 --policy pairing --episodes 4 --jobs 2 --out runs/scores/elsewhere
bdris benchmark BDRIS-Tracking-v0 --policy zero --policy pretrained --policy runs/plain-BDRIS-Tracking-v0-0.zip+none \
  --episodes 20 --jobs 2 --out runs/scores/Tracking-v0
"$(dirname "$0")/agents/stock_everywhere.sh"
python "$(dirname "$0")/agents/traffic_margins.py"
