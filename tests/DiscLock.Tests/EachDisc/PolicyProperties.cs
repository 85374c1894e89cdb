using CsCheck;
using DiscLock.Cli.Each;

namespace DiscLock.Tests.EachDisc;

/// <summary>Random nights at one drive. The drive knows which physical disc is in it, and judges the policy, which sees only what is on them.</summary>
public sealed class PolicyProperties
{
    private enum Move
    {
        InsertAudio,
        InsertData,
        InsertBlank,
        InsertUnreadable,
        TakeOut,
        PushBack,
        Burn,
        BurnAndReload,
        Unlock,
        Succeed,
        Fail,
    }

    private enum Tray
    {
        Opens,
        Sticks,
        SlidesBack,
    }

    [Fact]
    public void No_disc_is_served_twice_or_lost_or_ejected_unserved()
    {
        Dictionary<string, int> seen = [];
        Gen.Select(Gen.Enum<DiscKind>().Array[1, 6], Gen.Bool, Gen.Enum<Tray>(), Gen.Enum<Move>().Array[0, 40]).Check(5000, night =>
        {
            var drive = new Drive(new Policy(night.Item1, night.Item2), night.Item3, seen);
            Array.ForEach(night.Item4, drive.Play);
            drive.EndAllJobs();
        });

        // The nights must reach every kind of decision, or they prove nothing of it.
        Assert.All(["serve", "retry", "third try", "pass over", "eject", "late eject", "burn", "beside a job"], what => Assert.InRange(seen.GetValueOrDefault(what), 20, int.MaxValue));
    }

    /// <summary>One physical disc, and what has been done for it since another was last seen in the drive.</summary>
    private sealed class Platter(Disc content)
    {
        public Disc Content { get; set; } = content;

        public List<Job> Jobs { get; } = [];

        public bool IsBurned { get; set; }

        public bool HasMovedSinceItsJobStarted { get; set; }

        public int EjectsSinceItsJobStarted { get; set; }
    }

    private sealed class Job(long number, Platter platter)
    {
        public long Number => number;

        public Platter Platter => platter;

        public bool? Succeeded { get; set; }
    }

    private sealed class Drive(Policy policy, Tray tray, Dictionary<string, int> seen)
    {
        private readonly List<Job> running = [];
        private DiscMemory memory;
        private Platter inside, outside, lastSeen;
        private Job holder;
        private DiscChange change, changeUnderLock;
        private long numbers;

        public void Play(Move move)
        {
            switch (move)
            {
                case <= Move.InsertUnreadable:
                    Insert((DiscKind)move);
                    break;
                case Move.TakeOut:
                    TakeOut();
                    break;

                // A burn that leaves before it is read cannot be known again.
                case Move.PushBack when inside is null && outside is not null && !(outside.IsBurned && !outside.Content.IsSameAs(memory.Disc)):
                    PutIn(outside);
                    break;
                case Move.Burn or Move.BurnAndReload when holder?.Platter is { Content.Kind: DiscKind.Blank } blank && blank == inside && !blank.HasMovedSinceItsJobStarted:
                    Count("burn");
                    (blank.Content, blank.IsBurned) = (blank.Content with { Kind = DiscKind.Data, Fingerprint = $"{++numbers}" }, true);
                    Announce(move == Move.Burn ? DiscChange.None : DiscChange.Announced);
                    break;
                case Move.Unlock:
                    holder = null;
                    break;
                case Move.Succeed or Move.Fail when running.Count > 0:
                    End(running[0], move == Move.Succeed);
                    break;
            }

            Settle();
        }

        public void EndAllJobs()
        {
            // A blank that slides back is new each time, so such a night has no end.
            for (int i = 0; i < 50 && running.Count > 0; i++)
            {
                Play(Move.Fail);
            }

            Assert.True(running.Count == 0 || (tray == Tray.SlidesBack && inside.Content.Fingerprint is null));
        }

        private void Insert(DiscKind kind)
        {
            // Blanks are DVDs and the others CDs: a recorded DVD that takes a blank's place during its job looks just like the burn.
            TakeOut();
            bool hasContent = kind is DiscKind.Audio or DiscKind.Data;
            PutIn(new Platter(new Disc(kind, kind == DiscKind.Blank ? DiscMedium.Dvd : DiscMedium.Cd) { Fingerprint = hasContent ? $"{++numbers}" : null }));
        }

        private void TakeOut()
        {
            if (inside is not null)
            {
                inside.HasMovedSinceItsJobStarted = true;
                (outside, inside) = (inside, null);
                Announce(DiscChange.Announced);
            }
        }

        private void PutIn(Platter platter)
        {
            // With nothing on it to be known by, it is another disc.
            inside = platter.Content.Fingerprint is null ? new Platter(platter.Content) : platter;
            Announce(DiscChange.Announced);
        }

        private void Announce(DiscChange news) => (change, changeUnderLock) = (Max(change, news), Max(changeUnderLock, news));

        /// <summary>Does what a drive's loop does until it has nothing to do, and then looks for what was left undone.</summary>
        private void Settle()
        {
            for (int looks = 0; holder is null && inside is not null && (change != DiscChange.None || memory.NeedsLook); looks++)
            {
                Assert.InRange(looks, 0, 2);
                Look();
            }

            if (holder is null && inside is null)
            {
                change = DiscChange.Emptied;
            }

            if (holder is not null || inside is null)
            {
                return;
            }

            Assert.True(inside.Jobs.Count > 0 || inside.IsBurned || !policy.Kinds.Contains(inside.Content.Kind), "a disc was lost");
            if (inside.Jobs is [.., { Succeeded: { } succeeded }])
            {
                Assert.False(!succeeded && inside.HasMovedSinceItsJobStarted && !inside.IsBurned && inside.Jobs.Count < 3, "a retry was lost");
                Assert.False(policy.Ejects && !inside.HasMovedSinceItsJobStarted && inside.EjectsSinceItsJobStarted == 0, "a disc was not ejected");
            }
        }

        private void Look()
        {
            if (lastSeen != inside)
            {
                inside.Jobs.Clear();
            }

            lastSeen = inside;
            (Verdict verdict, memory) = policy.Found(memory, inside.Content, change, ++numbers);
            (change, changeUnderLock) = (DiscChange.None, DiscChange.None);
            switch (verdict)
            {
                case Verdict.Serve:
                    Serve();
                    break;
                case Verdict.Eject:
                    Count("late eject");
                    Eject();
                    break;
                case Verdict.PassOver:
                    Count("pass over");
                    break;
            }
        }

        private void Serve()
        {
            Assert.Contains(inside.Content.Kind, policy.Kinds);
            Assert.False(inside.IsBurned, "a burn was served");
            Assert.True(inside.Jobs.TrueForAll(job => job.Succeeded == false), "a disc was served twice");
            Assert.True(inside.Jobs.Count == 0 || inside.HasMovedSinceItsJobStarted, "a disc that stayed in was served again");
            Assert.InRange(inside.Jobs.Count, 0, 2);
            Count(inside.Jobs.Count switch { 0 => running.Count > 0 ? "beside a job" : "serve", 1 => "retry", _ => "third try" });
            holder = new Job(numbers, inside);
            running.Add(holder);
            inside.Jobs.Add(holder);
            (inside.HasMovedSinceItsJobStarted, inside.EjectsSinceItsJobStarted) = (false, 0);
        }

        private void End(Job job, bool succeeded)
        {
            job.Succeeded = succeeded;
            running.Remove(job);
            Sight sight = job == holder ? new(inside?.Content, inside is null ? DiscChange.Emptied : changeUnderLock) : null;
            holder = job == holder ? null : holder;
            (Verdict verdict, memory) = policy.Ended(memory, job.Number, succeeded, sight);
            Assert.True(verdict == Verdict.Leave || (verdict == Verdict.Eject && sight is not null));
            if (verdict == Verdict.Eject)
            {
                Count("eject");
                Eject();
            }
        }

        private void Eject()
        {
            Assert.True(policy.Ejects);
            Assert.True(inside.Jobs is [.., { Succeeded: not null }], "a disc was ejected unserved");
            Assert.Equal(1, ++inside.EjectsSinceItsJobStarted);
            if (tray != Tray.Sticks)
            {
                TakeOut();
            }

            if (tray == Tray.SlidesBack)
            {
                PutIn(outside);
            }
        }

        private static DiscChange Max(DiscChange a, DiscChange b) => a > b ? a : b;

        private void Count(string what) => seen[what] = seen.GetValueOrDefault(what) + 1;
    }
}
