# Ends the process groups of a tsmk that was killed before it could end them itself.
# It reads "start ID" and "end ID" lines; its input closes when that tsmk is gone.
groups=" "
while read -r event id; do
  case $event in
    start) groups="$groups$id " ;;
    end) groups="${groups%% "$id" *} ${groups#* "$id" }" ;;
  esac
done
for id in $groups; do
  kill -s KILL -- "-$id" 2>/dev/null
done
