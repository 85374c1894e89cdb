# shellcheck shell=bash
# The released versions, as this repository's history has them.

declare -A released_commits=([0.1]=ab0d25fb206207740d423d9a2ac076437003d81f [0.2]=2a0d7acf7c8b3f60df532453ec2a33d47814a35d)

# unpack_released VERSION FOLDER
unpack_released() {
    local commit=${released_commits[$1]}
    git cat-file -e "$commit" 2>/dev/null || die "the released commit $commit is not in this clone; run git fetch --unshallow"
    mkdir "$2"
    git archive "$commit" | tar -x -C "$2"
}
