namespace DiscLock.Discs;

/// <summary>How far a disc is recorded, as READ DISC INFORMATION says it.</summary>
internal enum DiscStatus
{
    Empty,
    Incomplete,
    Finalized,
    Other,
}
